// Geometry on a sphere, for the sky and the Earth alike. A point is [longitude, latitude] or
// [azimuth, elevation], in degrees.

export const RAD = Math.PI / 180;

function vector([around, up]) {
  const level = Math.cos(up * RAD);
  return [level * Math.cos(around * RAD), level * Math.sin(around * RAD), Math.sin(up * RAD)];
}

const point = ([x, y, z]) => [Math.atan2(y, x) / RAD, Math.atan2(z, Math.hypot(x, y)) / RAD];

/** The points that lie `radius` degrees from a centre, the first repeated at the end. */
export function circle([around, up], radius) {
  const [centre, north, east] = [[around, up], [around, up + 90], [around + 90, 0]].map(vector);
  return Array.from({ length: 121 }, (_, step) => {
    const aside = (i) => north[i] * Math.cos(3 * step * RAD) + east[i] * Math.sin(3 * step * RAD);
    return point(centre.map((part, i) => part * Math.cos(radius * RAD) + aside(i) * Math.sin(radius * RAD)));
  });
}

export function between(from, to, fraction) {
  const end = vector(to);
  return point(vector(from).map((part, i) => part + fraction * (end[i] - part)));
}
