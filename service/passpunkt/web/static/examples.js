// Synthetic jobs that run with one click.

/** Returns a list in the style of a German spreadsheet, whose points wind outwards as a sunflower's seeds do. */
function spiralOfPoints(count) {
  let text = "Nr;Rechtswert;Hochwert\n";
  for (let index = 0; index < count; index += 1) {
    const radius = 2500 * Math.sqrt(index);
    const bearing = 2.4 * index;
    const east = 3588000 + radius * Math.sin(bearing);
    const north = 5569000 + radius * Math.cos(bearing);
    text += `${index + 1};${east.toFixed(3)};${north.toFixed(3)}\n`;
  }
  return text.replaceAll(".", ",");
}

export const EXAMPLES = {
  zones: {
    source: "EPSG:31467",
    target: "EPSG:31468",
    points: `id,east,north
0017,3588014.385,5569241.722
1e3,3601250.500,5521007.250
4/12,3575000.000,5610432.108
`,
  },
  // A site grid. The new northing of point 104 is 27 cm off.
  fit: {
    target: "EPSG:25832",
    passPoints: `id,source_east,source_north,target_east,target_north
101,1000.000,2000.000,512300.001,5403200.010
102,1420.000,2030.000,512704.423,5403316.631
103,1460.000,2310.000,512685.347,5403598.712
104,1180.000,2390.000,512394.960,5403619.014
105,970.000,2260.000,512216.630,5403447.993
106,1210.000,2170.000,512470.010,5403409.867
`,
    points: `id,east,north
G1,1100.000,2100.000
G2,1300.000,2110.000
G3,1310.000,2260.000
G4,1090.000,2250.000
`,
  },
  mesh: {
    source: "EPSG:31467",
    target: "EPSG:31467",
    via: "demo-synthetic",
    points: spiralOfPoints(20),
  },
};
