// Draws each chart from the figure that follows it, and keeps the time axes in step.
const charts = [...document.querySelectorAll(".chart")];
const onTouchScreen = matchMedia("(pointer: coarse)").matches; // there a drag must scroll the page
const timed = [];

function showRange(range) {
  for (const chart of timed) {
    Plotly.update(chart, {}, { "xaxis.range": [...range] }); // unlike relayout, this does not call us again
  }
}

for (const chart of charts) {
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  const whole = layout.xaxis.type === "category" && [...layout.xaxis.range];
  if (onTouchScreen) layout.dragmode = false;
  Plotly.newPlot(chart, data, layout, { responsive: true, displayModeBar: false, showTips: false, doubleClick: false });
  if (whole) {
    timed.push(chart);
    chart.on("plotly_relayout", (change) => "xaxis.range[0]" in change && showRange(chart.layout.xaxis.range));
    chart.on("plotly_doubleclick", () => showRange(whole));
  }
}
