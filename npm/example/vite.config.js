import splatbuild from "splatbuild/vite";
import { defineConfig } from "vite";

export default defineConfig({
  plugins: [splatbuild()],
  build: { chunkSizeWarningLimit: 3000 }, // the engine is one large chunk
});
