// Synthetic jobs that run with one click.

const spiral = (n, turn) => 2500 * Math.sqrt(n) * turn(2.4 * n);

export const EXAMPLES = {
  zones: {
    source: "EPSG:31467",
    target: "EPSG:31468",
    points: "id,east,north\n0017,3588014.385,5569241.722\n1e3,3601250.500,5521007.250\n4/12,3575000.000,5610432.108\n",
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
    points: "id,east,north\nG1,1100.000,2100.000\nG2,1300.000,2110.000\nG3,1310.000,2260.000\nG4,1090.000,2250.000\n",
  },
  mesh: {
    source: "EPSG:31467",
    target: "EPSG:31467",
    via: "demo-synthetic",
    points:
      "Nr;Rechtswert;Hochwert\n" +
      Array.from({ length: 20 }, (_, n) => `${n + 1};${(3588000 + spiral(n, Math.sin)).toFixed(3)};${(5569000 + spiral(n, Math.cos)).toFixed(3)}\n`).join("").replaceAll(".", ","),
  },
};
