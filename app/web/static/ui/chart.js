// A line chart in SVG, drawn to the size that it has. The pointer or the arrow keys read values off it.

import { amount, brief, fixed, level, rounded } from "../text/format.js";
import { html, useLayoutEffect, useRef, useState } from "./html.js";

const MARGIN = { left: 46, right: 10, top: 16, bottom: 20 };

function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 2.5, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => rounded((first + index) * step, 10));
}

function scale(values, from, to, padding) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  const spare = high - low > 1e-9 * Math.abs(high) ? padding * (high - low) : 0.05 * Math.abs(high) || 1;
  [low, high] = [low - spare, high + spare];
  const place = (value) => Math.round(10 * (from + ((value - low) / (high - low)) * (to - from))) / 10;
  return Object.assign(place, { low, high });
}

/** A point with no value breaks the line. */
const pathOf = (points, x, y) =>
  points
    .map(([at, value], index) =>
      value == null ? "" : `${points[index - 1]?.[1] == null ? "M" : "L"}${x(at)} ${y(value)}`,
    )
    .join("");

const curve = ({ kind, points }, x, y) => html`<path class="line ${kind}" d=${pathOf(points, x, y)} />`;

function stems({ kind, points }, x, y) {
  const stem = ([at, value]) =>
    html`<path d="M${x(at)} ${y(0)}V${y(value)}" /><circle cx=${x(at)} cy=${y(value)} r="2.2" />`;
  return html`<g class="stem ${kind}">${points.filter(([, value]) => value != null).map(stem)}</g>`;
}

function axes(x, y, { width, height }, yTick) {
  const levels = ticks(x.low, x.high, width / 56);
  const places = Math.max(0, ...levels.map((value) => value.toFixed(10).replace(/^.*\.|0+$/g, "").length));
  const gridLine = (value) => html`
    <line class=${value ? "grid" : "zero"} x1=${MARGIN.left} x2=${width - MARGIN.right} y1=${y(value)} y2=${y(value)} />
    <text class="end" x=${MARGIN.left - 6} y=${y(value) + 3.5}>${yTick(value)}</text>
  `;
  return [
    ticks(y.low, y.high, height / 32).map(gridLine),
    levels.map((value) => html`<text x=${x(value)} y=${height - 5}>${fixed(value, places)}</text>`),
  ];
}

const upright = (at, top, height) => html`<line x1=${at} x2=${at} y1=${top} y2=${height - MARGIN.bottom} />`;

function rules(marks, x, height) {
  let [lastAt, row] = [-Infinity, 0];
  return marks
    .toSorted((one, other) => one.at - other.at)
    .map(({ at, label, kind }) => {
      row = x(at) - lastAt < 44 ? row + 1 : 0; // close labels go one under another
      lastAt = x(at);
      const name = html`<text x=${x(at)} y=${11 + 11 * row}>${label}</text>`;
      return html`<g class="mark ${kind}">${upright(x(at), MARGIN.top + 11 * row, height)}${name}</g>`;
    });
}

function dot({ at, value, label, kind, labelBelow }, x, y) {
  const [across, down] = [x(at), y(value)];
  const diamond = html`<path d="M${across} ${down - 5}l5 5l-5 5l-5 -5z" />`;
  const named = html`
    <circle cx=${across} cy=${down} r="3.2" />
    <text x=${across} y=${labelBelow ? down + 15 : down - 8}>${label}</text>
  `;
  return html`<g class="dot ${kind}"><title>${label}: ${level(at)}</title>${kind === "broker" ? diamond : named}</g>`;
}

function useSize(element) {
  const [size, setSize] = useState({ width: 400, height: 150 });
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => contentRect.width && setSize(contentRect));
    observer.observe(element.current);
    return () => observer.disconnect();
  }, []);
  return size;
}

/**
 * `lines` are {name, kind, points: [[x, y]]}, all at the same x. `marks` are upright rules {at, label, kind},
 * and `dots` are {at, value, label, kind, labelBelow}. `keys` are further {name, kind} for the legend.
 * With `asStems`, each point stands alone on a stem from zero, and the axes reach to zero and to every mark.
 */
export function Chart({
  title,
  xName,
  lines,
  marks = [],
  dots = [],
  keys = [],
  asStems,
  yTick = brief,
  yText = amount,
}) {
  const frame = useRef();
  const size = useSize(frame);
  const [{ index, byKeys }, choose] = useState({});
  const places = lines[0].points.map(([at]) => at);
  const heights = [
    ...lines.flatMap(({ points }) => points.map(([, value]) => value)),
    ...dots.map(({ value }) => value),
    ...(asStems ? [0] : []),
  ];
  const known = heights.filter((value) => value != null);
  const shownMarks = marks.filter(({ at }) => asStems || (at >= places[0] && at <= places.at(-1)));
  const across = [...places, ...[...dots, ...shownMarks].map(({ at }) => at)];
  const x = scale(across, MARGIN.left, size.width - MARGIN.right, asStems ? 0.08 : 0.02);
  const y = scale(known.length ? known : [0], size.height - MARGIN.bottom, MARGIN.top, dots.length ? 0.2 : 0.08);
  const isReading = index < places.length;

  function point({ clientX }) {
    const distances = places.map((at) => Math.abs(x(at) + frame.current.getBoundingClientRect().left - clientX));
    choose({ index: distances.indexOf(Math.min(...distances)) });
  }

  function step(event) {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!by) return;
    event.preventDefault();
    choose({ index: Math.min(places.length - 1, Math.max(0, (index ?? places.length >> 1) + by)), byKeys: true });
  }

  const valueOf = ({ points }) => isReading && points && (points[index][1] == null ? "none" : yText(points[index][1]));
  const entry = (line) => html`<span class="key ${line.kind}">${line.name} <b>${valueOf(line)}</b></span>`;
  const handlers = {
    onPointerMove: point,
    onKeyDown: step,
    onPointerLeave: () => choose({}),
    onBlur: () => choose({}),
  };
  return html`
    <figure class="chart">
      <div class="plot" ref=${frame}>
        <svg role="img" tabindex="0" aria-label="${title}. The arrow keys read values." ...${handlers}>
          ${axes(x, y, size, yTick)}
          ${rules(shownMarks, x, size.height)}
          ${lines.toReversed().map((line) => (asStems ? stems : curve)(line, x, y))}
          ${dots.map((each) => dot(each, x, y))}
          ${isReading && html`<g class="cursor">${upright(x(places[index]), MARGIN.top, size.height)}</g>`}
        </svg>
      </div>
      <figcaption aria-live=${byKeys ? "polite" : "off"}>
        ${isReading && html`<span>${xName} <b>${level(places[index])}</b></span>`}
        ${[...lines, ...(isReading ? [] : keys)].map(entry)}
      </figcaption>
    </figure>
  `;
}
