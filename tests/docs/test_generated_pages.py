"""The pages that are made from the code are current."""

from docs.generate import DOCS, pages


def test_the_api_and_the_life_cycles_are_as_the_code_has_them():
    generated = pages()

    assert "| `soc` | `float` | required |" in generated[DOCS / "api.md"]
    assert "loaded --> held" in generated[DOCS / "life-cycles.md"]
    for page, text in generated.items():
        assert page.read_text(encoding="utf-8") == text, "run: python -m docs.generate"
