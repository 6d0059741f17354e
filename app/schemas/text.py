"""Text from a Python caller, which can hold what no JSON document or file can."""


def encodable(text: str) -> str:
    """The text with each lone surrogate written as its escape, such as `\\ud800`.

    UTF-8 cannot hold a lone surrogate, so no output could. Python makes them of bytes that it cannot decode.
    """
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
