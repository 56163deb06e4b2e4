"""The colours of every chart."""

INK, GREY, GRID_LINE = "#1c2530", "#8793a1", "#e6eaef"
BLUE, GREEN, YELLOW, TEAL = "#3b76b8", "#2a9d6f", "#efb118", "#4cb9cc"
BROWN, PURPLE, RED = "#9c6b4e", "#8659b5", "#d1383d"
