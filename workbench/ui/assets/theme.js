// Stands before each component's script. The darkest house colours are lightened on a dark page, in maps and charts alike.
const ON_DARK = { "#0072B2": "#4D8DFF", "rgba(0, 114, 178,": "rgba(77, 141, 255,", "#AA4499": "#D666C2", "#7766CC": "#A797F5" };

function isDark(element) {
  const [red, green, blue] = getComputedStyle(element).color.match(/[\d.]+/g)?.map(Number) ?? [];
  return red + green + blue > 384;
}

function recoloured(json, element) {
  return isDark(element) ? Object.entries(ON_DARK).reduce((text, [from, to]) => text.replaceAll(`"${from}`, `"${to}`), json) : json;
}
