// plotly.js, loaded when the first plot needs it, and the look that all plots share.

import { element } from "../dom.js";

// Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
export const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"];
export const INK = "#1d2733";

const IS_TOUCH = matchMedia("(pointer: coarse)").matches;
const CONFIG = {
  displayModeBar: IS_TOUCH ? false : "hover",
  responsive: true,
  displaylogo: false,
  showTips: false,
  // Named one by one, so that no release of plotly adds a button that sends the plot elsewhere.
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d"]],
};
const drawn = new Set();
let library = null;

/** plotly reads tags and entities in every label. */
export const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export function axis(title, more = {}) {
  const lines = { gridcolor: "#e9edf2", linecolor: "#c5ced8", showline: true, zeroline: false };
  return { title: { text: literal(title), standoff: 8 }, automargin: true, ...lines, ...more };
}

/** Draws in the holder, or redraws what is there. */
export async function draw(holder, traces, layout) {
  const Plotly = await load();
  if (!holder.isConnected) return;
  drawn.add(holder);
  const shared = {
    font: { family: getComputedStyle(holder).fontFamily, size: 12, color: INK },
    margin: { l: 8, r: 8, t: 8, b: 8 },
    showlegend: false,
    hovermode: "closest",
    // A finger on a plot scrolls the page.
    dragmode: IS_TOUCH ? false : (holder.layout?.dragmode ?? "zoom"),
  };
  await Plotly.react(holder, traces, { ...shared, ...layout }, CONFIG);
}

/** Frees the plots that have left the page: plotly keeps a listener on the window for each. */
export function releasePlots() {
  for (const holder of drawn) {
    if (holder.isConnected) continue;
    window.Plotly.purge(holder);
    drawn.delete(holder);
  }
}

/** One entry of a legend. Ours are HTML, which wraps on a narrow screen and which screen readers read. */
export function legendEntry(shape, colour, text) {
  const swatch = element("span", { class: `swatch ${shape}` });
  swatch.style.color = colour;
  return element("li", {}, swatch, text);
}

function load() {
  library ??= new Promise((resolve, reject) => {
    const onerror = () => {
      library = null;
      reject(new Error("The plotting library did not load."));
    };
    const onload = () => resolve(window.Plotly);
    document.head.append(element("script", { src: "static/vendor/plotly.js", onload, onerror }));
  });
  return library;
}
