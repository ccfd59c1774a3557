/** An output of splatbuild, named by its path below `out`: `splatbuild:levels/lobby.sog`. */
declare module "splatbuild:*" {
  const asset: import("./client.js").Asset;
  export default asset;
}
