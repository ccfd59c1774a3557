// Decodes SPZ files with someone else's reader and prints their values as JSON.
//
//   node decode.mjs spark|three|libspz FILE...
import { Buffer } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import process from 'node:process';
import { pathToFileURL } from 'node:url';

const C0 = 0.28209479177387814;
const peer = (path) => pathToFileURL(join(process.env.PEERS_HOME, 'node_modules', path));
const three = await import(peer('three/build/three.module.js'));

const coefficients = (bands) => (bands + 1) ** 2 - 1;
const empty = () => ({ position: [], covariance: [], alpha: [], color: [], sh: [] });

// Returns the upper triangle, by rows.
function covariance(sizes, quaternion) {
  const m = new three.Matrix4().compose(new three.Vector3(), quaternion.normalize(), sizes);
  const e = m.clone().multiply(m.transpose()).elements;
  return [e[0], e[4], e[8], e[5], e[9], e[10]];
}

// Spark's public loader needs a web worker, so this exports the decoder that the worker calls.
async function openSpark() {
  const source = readFileSync(peer('@sparkjsdev/spark/dist/spark.module.js'), 'utf8')
    .replaceAll('from "three";', `from "${peer('three/build/three.module.js')}";`)
    .replaceAll('from "three/addons/', `from "${peer('three/examples/jsm')}/`);
  const exposed = 'export const inner = { initialization, decode_to_gsplatarray, decodeExtSplat, decodeExtRgb };';
  const { inner } = await import(`data:text/javascript;base64,${Buffer.from(`${source}\n${exposed}`).toString('base64')}`);
  await inner.initialization;
  return (bytes) => {
    const decoder = inner.decode_to_gsplatarray('spz');
    decoder.push(bytes);
    const decoded = decoder.finish();
    const k = coefficients(decoded.maxShDegree);
    const ext = decoded.to_extsplats();
    const out = empty();
    for (let i = 0; i < ext.numSplats; i++) {
      const splat = inner.decodeExtSplat([ext.ext0, ext.ext1], i);
      out.position.push(...splat.center);
      out.covariance.push(...covariance(splat.scales, splat.quaternion));
      out.alpha.push(splat.opacity);
      out.color.push(...[...splat.color].map((v) => (v - 0.5) / C0));
      for (let c = 0; c < k; c++) {
        out.sh.push(...inner.decodeExtRgb([ext.sh1, ext.sh2, ext.sh3a, ext.sh3b][c >> 2][4 * i + (c & 3)]));
      }
    }
    return out;
  };
}

async function openThree() {
  const { SPZLoader } = await import(peer('three/examples/jsm/loaders/SPZLoader.js'));
  return async (bytes) => {
    const { attributes } = await new SPZLoader().parse(bytes.buffer);
    const out = { ...empty(), position: [...attributes.position.array], covariance: [...attributes.covariance.array] };
    for (let i = 0; i < attributes.position.count; i++) {
      const [r, g, b, a] = attributes.color.array.subarray(4 * i);
      out.color.push(...[r, g, b].map((v) => (v / 255 - 0.5) / C0));
      out.alpha.push(a / 255);
      for (let band = 1; attributes[`sphericalHarmonics${band}`]; band++) {
        const { array, itemSize } = attributes[`sphericalHarmonics${band}`];
        const stored = new Uint8Array(array.buffer, 4 * itemSize * i, 3 * (2 * band + 1));
        out.sh.push(...[...stored].map((v) => (v - 128) / 128));
      }
    }
    return out;
  };
}

// Niantic's library also converts frames. It takes every file as RUB, so the
// file's name starts with the target whose flips lead back to the PLY frame.
async function openLibspz() {
  const spz = await (await import(peer('@adobe/spz/dist/spz.js'))).default({ print() {} });
  return (bytes, name) => {
    const cloud = spz.loadSpzFromBuffer(bytes, { to: spz.CoordinateSystem[name.slice(0, 3)] });
    const out = { ...empty(), position: [...cloud.positions], color: [...cloud.colors], sh: [...cloud.sh] };
    out.antialiased = cloud.antialiased;
    for (let i = 0; i < cloud.numPoints; i++) {
      const sizes = new three.Vector3().fromArray(cloud.scales.subarray(3 * i, 3 * i + 3).map(Math.exp));
      out.covariance.push(...covariance(sizes, new three.Quaternion().fromArray(cloud.rotations, 4 * i)));
      out.alpha.push(1 / (1 + Math.exp(-cloud.alphas[i])));
    }
    return out;
  };
}

const [reader, ...paths] = process.argv.slice(2);
const decode = await { spark: openSpark, three: openThree, libspz: openLibspz }[reader]();
const results = [];
for (const path of paths) {
  results.push(await decode(new Uint8Array(readFileSync(path)), basename(path)));
}
process.stdout.write(JSON.stringify(results));
