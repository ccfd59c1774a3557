import { Application, Asset, Color, Entity, FILLMODE_FILL_WINDOW, RESOLUTION_AUTO, math } from "playcanvas";

/**
 * Starts the engine on a canvas that fills the window.
 * @param {HTMLCanvasElement} canvas
 */
export function createViewer(canvas) {
  const app = new Application(canvas, { graphicsDeviceOptions: { antialias: false } });
  app.setCanvasFillMode(FILLMODE_FILL_WINDOW);
  app.setCanvasResolution(RESOLUTION_AUTO);
  window.addEventListener("resize", () => app.resizeCanvas());
  app.root.addChild(orbitCamera(canvas));
  app.start();

  /** @type {{ entity: Entity, asset: Asset } | undefined} */
  let shown;
  let wanted = "";

  /** @param {Asset} asset */
  function release(asset) {
    app.assets.remove(asset);
    asset.unload();
  }

  /** @param {string} url */
  async function swap(url) {
    if (url !== wanted || url === shown?.asset.name) return;
    const asset = new Asset(url, "gsplat", { url });
    try {
      await new Promise((resolve, reject) => {
        asset.once("load", resolve);
        asset.once("error", reject);
        app.assets.add(asset);
        app.assets.load(asset);
      });
    } catch (error) {
      release(asset);
      throw error;
    }
    const entity = new Entity("scene");
    entity.setEulerAngles(0, 0, 180); // SOG keeps the PLY's axes, where Y is down
    entity.addComponent("gsplat", { asset, unified: true });
    app.root.addChild(entity);
    if (shown) {
      shown.entity.destroy();
      release(shown.asset);
    }
    shown = { entity, asset };
  }

  let swapping = Promise.resolve();
  return {
    /**
     * Replaces the scene. The old one stays until the new one has loaded, and
     * of several quick saves the last one wins.
     * @param {string} url
     */
    show(url) {
      wanted = url;
      swapping = swapping.catch(() => {}).then(() => swap(url));
      return swapping;
    },
  };
}

/**
 * Returns a camera that starts inside the demo room, turns by dragging and zooms by the wheel.
 * @param {HTMLCanvasElement} canvas
 */
function orbitCamera(canvas) {
  const camera = new Entity("camera");
  camera.addComponent("camera", { clearColor: new Color(0.07, 0.07, 0.07), fov: 55 });
  let [yaw, pitch, distance] = [32, -6, 2.7];
  const place = () => {
    camera.setPosition(0, 1.1, 0);
    camera.setEulerAngles(pitch, yaw, 0);
    camera.translateLocal(0, 0, distance);
  };
  canvas.addEventListener("pointermove", (event) => {
    if (!event.buttons) return;
    yaw -= event.movementX / 4;
    pitch = math.clamp(pitch - event.movementY / 4, -89, 89);
    place();
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      distance = math.clamp(distance * Math.exp(event.deltaY / 1000), 0.1, 500);
      place();
    },
    { passive: true },
  );
  place();
  return camera;
}
