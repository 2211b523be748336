"""Limits on the size of the input. Each is stated in docs/reference/formats.md."""

INPUT_BYTES = 10**9
COLUMNS = 2_000
LINES_ABOVE_HEADER = 300
CELLS = 100_000_000  # rows × columns of a sheet, or of a text file that is mostly gaps
SCATTERED_CELLS = 20_000_000  # rows × columns in use on a sheet where under a tenth of those cells are filled
GROUPS = 10_000
PLOT_ROWS = 1_000_000  # plots × groups listed by --per-plot
ADDED_PLOTS = 10_000_000
EQUATION_CHARACTERS = 500
EQUATION_DEPTH = 300  # only a chain of operators nests this deep; more would overflow the stack
STAND_TREES = 2_000_000
