// Each chart's figure is the JSON that follows it.
for (const box of document.querySelectorAll(".chart")) {
  const { data, layout } = JSON.parse(box.nextElementSibling.textContent);
  delete layout.height;
  layout.font = { ...layout.font, color: getComputedStyle(box).color };
  const flat = data.every((trace) => !/surface|3d/.test(trace.type));
  const buttons = flat ? ["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"] : ["resetCameraDefault3d"];
  const filename = (layout.title?.text || box.closest("section").querySelector("h2").textContent).replace(/[^\p{L}\p{N}]+/gu, "-");
  Plotly.newPlot(box, data, layout, { responsive: true, displaylogo: false, toImageButtonOptions: { format: "svg", filename }, modeBarButtons: [["toImage", ...buttons]] });
}
