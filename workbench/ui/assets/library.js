// Stands before each component's script. A page loads plotly once.
function loadPlotly(address) {
  return (window.workbenchPlotly ??= new Promise((resolve, reject) => {
    const onerror = (error) => (delete window.workbenchPlotly, reject(error));
    document.head.append(Object.assign(document.createElement("script"), { src: address, onload: () => resolve(window.Plotly), onerror }));
  }));
}
