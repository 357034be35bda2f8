// A dial for angles: 0 degrees points right, and they grow anticlockwise.

import { MUTED, RULE } from "./colours.js";
import { dot, line, round, text } from "./marks.js";

/** `at(degrees, value)` gives [x, y]. `period` is 360, or 180 to spread orientations over the dial. */
export function dial(centreX, centreY, radius, highest, period = 360) {
  const at = (degrees, value) => {
    const [angle, reach] = [(2 * Math.PI * degrees) / period, (radius * value) / highest];
    return [centreX + reach * Math.cos(angle), centreY - reach * Math.sin(angle)];
  };
  const quarters = [0, 1, 2, 3].map((quarter) => (quarter * period) / 4);
  const grid = [
    [0.5, 1].map((share) =>
      dot(centreX, centreY, round(share * radius), { fill: "none", stroke: RULE }),
    ),
    quarters.map((degrees) => line(centreX, centreY, ...at(degrees, highest), { stroke: RULE })),
  ];
  const names = quarters.map((degrees, quarter) => {
    const [x, y] = at(degrees, highest * (1 + (quarter % 2 ? 10 : 5) / radius));
    return text(x, y, `${degrees}°`, {
      "text-anchor": ["start", "middle", "end", "middle"][quarter],
      fill: MUTED,
    });
  });
  /** Says what the outer ring stands for. */
  const ring = (label) =>
    text(...at(period / 7, highest * (1 + 9 / radius)), label, { fill: MUTED });
  return { at, grid, names, ring };
}

export function closedThrough(points) {
  return `M${points.map(([x, y]) => `${round(x)} ${round(y)}`).join("L")}z`;
}
