from tests.store.conftest import site  # noqa: F401 (a fixture: a place for a store of each kind)
