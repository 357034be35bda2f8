// The draws of each chain, a panel for each quantity whose convergence is checked.

import { count, number } from "../format.js";
import { range, scale, yAxis } from "./axes.js";
import { CATEGORIES, MUTED } from "./colours.js";
import { legend } from "./legend.js";
import { canvas, line, shortened, text } from "./marks.js";
import { series } from "./series.js";

const PANEL_HEIGHT = 136;
const NARROWEST_PANEL = 300;

/** `panels` holds [title, a parameter's diagnostics]. */
export function chainsFigure(panels, width) {
  const across = Math.max(1, Math.floor(width / NARROWEST_PANEL));
  const panelWidth = width / across;
  const chains = (panels[0]?.[1].draws ?? []).map((_, n) => ({
    label: `Chain ${n + 1}`,
    key: "line",
    colour: CATEGORIES[n % CATEGORIES.length],
  }));
  const key = legend([[{ label: "Draws, in order" }, ...chains]], 58, width);
  const drawn = panels.map(([title, diagnostics], position) =>
    panel(
      title,
      diagnostics,
      (position % across) * panelWidth,
      key.height + Math.floor(position / across) * PANEL_HEIGHT,
      panelWidth,
    ),
  );
  return canvas(
    width,
    key.height + Math.ceil(panels.length / across) * PANEL_HEIGHT,
    key.marks,
    drawn,
  );
}

function panel(title, { rhat, ess, monte_carlo_error: error, draws }, left, top, width) {
  const x = scale(0, draws[0].length - 1, left + 58, left + width - 14);
  const y = scale(...range(draws.flat()), top + PANEL_HEIGHT - 18, top + 40);
  const verdict =
    rhat === null || ess === null
      ? "does not vary"
      : error === null
        ? `R-hat ${rhat.toFixed(3)}, ESS ${count(Math.round(ess))}`
        : `Monte Carlo error ${number(error, 2)}, R-hat ${rhat.toFixed(2)}`;
  const chains = draws.map((chain, n) =>
    series(chain, x, y, CATEGORIES[n % CATEGORIES.length], { strokeWidth: 0.8 }),
  );
  for (const chain of chains) chain.setAttribute("opacity", 0.75);
  return [
    text(x.from, top + 9, shortened(title, x.to - x.from)),
    text(x.from, top + 25, verdict, { fill: MUTED }),
    chains,
    line(x.from, y.from, x.to, y.from, { stroke: MUTED }),
    yAxis(y, x.from, null, 28),
  ];
}
