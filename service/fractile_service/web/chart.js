// Draws the service's Vega-Lite specification at the width of the page.

import { Problem } from "./api.js";
import { element } from "./dom.js";

const NARROW = 560;
let library = null;

/** Vega is large, so the page works before it has come. */
export function loadVega() {
  library ??= new Promise((onload, reject) => {
    const onerror = () => {
      library = null;
      reject(new Problem({ detail: "The script that draws charts could not be loaded." }));
    };
    document.head.append(element("script", { src: "static/vega.js", onload, onerror }));
  });
  return library;
}

/** Each line ends in a space, or Vega would take a lone `if` or `constructor` for its own word. */
function wrapped(lines, length) {
  const pattern = new RegExp(`\\S.{0,${length - 1}}(?=\\s|$)|\\S{${length}}`, "gu");
  return (lines.join(" ").match(pattern) ?? [""]).map((line) => `${line} `);
}

/** A copy of the specification that fits `width` pixels. */
function fitted(specification, width) {
  const copy = structuredClone(specification);
  for (const view of [copy, ...(copy.vconcat ?? [])]) {
    view.title.text = wrapped(view.title.text, Math.floor(width / 10.5));
    if (view.title.subtitle) view.title.subtitle = wrapped(view.title.subtitle, Math.floor(width / 6.8));
    if (view.layer) view.width = copy.vconcat ? width - 70 : width;
    if (view.layer && width < NARROW) view.height = 260;
  }
  if (copy.layer) copy.autosize = { type: "fit-x", contains: "padding" };
  copy.padding = 4;
  if (width < NARROW) {
    Object.assign(copy.config.legend, { columns: 1, labelLimit: width - 110, labelFontSize: 11 });
    Object.assign(copy.config.axis, { titleLimit: width - 30, titleFontSize: 11 });
    copy.config.axisX.tickCount = 5;
  }
  return copy;
}

export class Chart {
  constructor(container) {
    this.container = container;
    new ResizeObserver(() => {
      const width = container.clientWidth;
      if (this.specification && width && width !== this.width) {
        requestAnimationFrame(() => this.specification && this.draw(this.specification));
      }
    }).observe(container);
  }

  clear() {
    this.drawn?.finalize();
    this.drawn = this.specification = this.turn = null;
    this.container.replaceChildren();
  }

  async draw(specification) {
    const turn = (this.turn = Symbol());
    await loadVega();
    const width = (this.width = this.container.clientWidth);
    const holder = element("div");
    // `ast` interprets expressions and the styles are in page.css: the content security policy
    // allows neither eval nor inline styles.
    const drawn = await window.vegaEmbed(holder, fitted(specification, Math.max(width, 240)), {
      actions: false, ast: true, defaultStyle: false, renderer: "svg", tooltip: { disableDefaultStyle: true },
    });
    if (turn !== this.turn) return drawn.finalize();
    this.drawn?.finalize();
    Object.assign(this, { drawn, specification });
    this.container.replaceChildren(holder);
  }
}
