// Decodes .sog files with Spark and prints their values as JSON, laid out as in splat.Scene.
//
//   node spark.mjs FILE...
import { Buffer } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import process from 'node:process';
import { pathToFileURL } from 'node:url';

const C0 = 0.28209479177387814;
const peer = (path) => pathToFileURL(join(process.env.PEERS_HOME, 'node_modules', path));

// Spark's public loader needs a web worker, so this exports the decoder that the worker calls.
const source = readFileSync(peer('@sparkjsdev/spark/dist/spark.module.js'), 'utf8')
  .replaceAll('from "three";', `from "${peer('three/build/three.module.js')}";`)
  .replaceAll('from "three/addons/', `from "${peer('three/examples/jsm')}/`);
const exposed = 'export const inner = { initialization, decode_to_gsplatarray, decodeExtSplat, decodeExtRgb, getSplatFileType };';
const { inner } = await import(`data:text/javascript;base64,${Buffer.from(`${source}\n${exposed}`).toString('base64')}`);
await inner.initialization;

function decode(path) {
  const bytes = new Uint8Array(readFileSync(path));
  const decoder = inner.decode_to_gsplatarray(inner.getSplatFileType(bytes));
  decoder.push(bytes);
  const decoded = decoder.finish();
  const scene = { Bands: decoded.maxShDegree, Position: [], Scale: [], Rotation: [], Alpha: [], Color: [], SH: [] };
  const ext = decoded.to_extsplats();
  for (let i = 0; i < ext.numSplats; i++) {
    const { center, scales, quaternion: q, opacity, color } = inner.decodeExtSplat([ext.ext0, ext.ext1], i);
    scene.Position.push(...center);
    scene.Scale.push(...[...scales].map(Math.log));
    scene.Rotation.push(q.w, q.x, q.y, q.z);
    scene.Alpha.push(opacity);
    scene.Color.push(...[...color].map((v) => (v - 0.5) / C0));
    for (let channel = 0; channel < 3; channel++) {
      for (let k = 0; k < (scene.Bands + 1) ** 2 - 1; k++) {
        const word = [ext.sh1, ext.sh2, ext.sh3a, ext.sh3b][k >> 2][4 * i + (k & 3)];
        scene.SH.push([...inner.decodeExtRgb(word)][channel]);
      }
    }
  }
  return scene;
}

process.stdout.write(JSON.stringify(process.argv.slice(2).map(decode)));
