"""What the OpenAPI document promises to those who generate clients from it."""

import pytest


@pytest.fixture(scope="module")
def document(api):
    return api.get("/openapi.json").json()


def test_every_field_is_described(document):
    schemas = document["components"]["schemas"]
    bare = [
        f"{name}.{field}"
        for name, schema in schemas.items()
        for field, shape in schema.get("properties", {}).items()
        if not shape.get("description")
    ]
    assert bare == []


def test_every_json_request_has_an_example_that_runs(document, new_api):
    ran = []
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if content := operation.get("requestBody", {}).get("content", {}).get("application/json"):
                schema = document["components"]["schemas"][content["schema"]["$ref"].rpartition("/")[2]]
                for example in schema["examples"]:
                    response = new_api.request(method, path.format(pair="USDCHF"), json=example)
                    assert response.is_success, (path, response.text)
                    ran.append(path)
    assert {"/v1/price", "/v1/portfolio", "/v1/compare", "/v1/calibrations/{pair}"} < set(ran)


def test_every_form_has_an_example_that_runs(document, api):
    ran = []
    for path, operations in document["paths"].items():
        content = operations.get("post", {}).get("requestBody", {}).get("content", {})
        if form := content.get("multipart/form-data"):
            schema = document["components"]["schemas"][form["schema"]["$ref"].rpartition("/")[2]]
            for example in schema["examples"]:
                response = api.post(path, files={name: (None, text) for name, text in example.items()})
                assert response.is_success, (path, response.text)
                ran.append(path)
    assert {"/v1/portfolio/csv", "/v1/portfolio/risk/csv", "/v1/portfolio/pnl/csv"} < set(ran)


def test_every_error_is_a_problem_document(document):
    errors = [
        response["content"]
        for operations in document["paths"].values()
        for operation in operations.values()
        for status, response in operation["responses"].items()
        if int(status) >= 400
    ]
    problem = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    assert errors
    assert all(content == problem for content in errors)


def test_only_text_is_enumerated(document):
    """openapi-generator makes Java and C# that does not compile from a constant such as `true`."""

    def choices(node):
        if isinstance(node, dict):
            yield from node.get("enum", [node["const"]] if "const" in node else [])
            node = list(node.values())
        for child in node if isinstance(node, list) else ():
            yield from choices(child)

    assert {type(each) for each in choices(document)} == {str}
