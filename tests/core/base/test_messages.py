"""How figures are written."""

from evsiting.core.base.messages import figures


def test_a_column_of_figures_has_one_number_of_decimals():
    assert figures([1234.56, 7.25, 0.4]) == ["1,235", "7", "0"]
    assert (figures([12.5, 3, 0.25]), figures([10, 3]), figures([0.004, 0.0012])) == (
        ["12.50", "3.00", "0.25"],
        ["10", "3"],
        ["0.0040", "0.0012"],
    )
