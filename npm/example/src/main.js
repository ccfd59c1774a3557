/// <reference types="splatbuild/imports" />
import room from "splatbuild:room.sog"; // or "splatbuild:room.lod/lod-meta.json", to stream it
import { createViewer } from "./viewer.js";

const viewer = createViewer(/** @type {HTMLCanvasElement} */ (document.querySelector("canvas")));
const status = /** @type {HTMLElement} */ (document.querySelector("p"));

async function show() {
  try {
    await viewer.show(room.url);
    status.textContent = `${room.source}: ${room.splats.toLocaleString("en")} splats. Drag to turn, scroll to zoom.`;
  } catch (error) {
    status.textContent = `Cannot load ${room.path}: ${error}`;
  }
}

room.onUpdate(show);
show();
