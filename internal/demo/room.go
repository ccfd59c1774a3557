// Package demo generates the living room that the demo builds and the collision tests walk in.
package demo

import (
	"cmp"
	"math"

	"github.com/splatbuild/splatbuild/internal/portable"
	"github.com/splatbuild/splatbuild/splat"
)

// Options says how finely to make the room.
type Options struct {
	// Spacing is the distance between splats, in metres; 0 is full quality.
	Spacing float64
}

// Room returns the scene, in the PLY frame.
func Room(o Options) *splat.Scene {
	spacing := cmp.Or(o.Spacing, 0.025)
	scene := splat.New(0, 0)
	spaces := []splat.Box{RoomBox.Turned(), Doorway.Turned(), HallBox.Turned()}
	for _, box := range spaces {
		for face := range 6 {
			w, u, v := face/2, (face/2+1)%3, (face/2+2)%3
			nu, nv := math.Ceil((box.Max[u]-box.Min[u])/spacing), math.Ceil((box.Max[v]-box.Min[v])/spacing)
			for i := range int(nu * nv) {
				var p [3]float64
				p[w] = [2]float64{box.Min[w], box.Max[w]}[face%2]
				p[u] = box.Min[u] + (float64(i%int(nu))+0.5)*(box.Max[u]-box.Min[u])/nu
				p[v] = box.Min[v] + (float64(i/int(nu))+0.5)*(box.Max[v]-box.Min[v])/nv
				if d := spaces[1]; w == 2 && p[0] > d.Min[0] && p[0] < d.Max[0] && p[1] > d.Min[1] && p[2] >= d.Min[2] && p[2] <= d.Max[2] {
					continue
				}
				one := splat.New(1, 0)
				for axis := range 3 {
					one.Position[axis], one.Scale[axis] = float32(p[axis]), float32(portable.Log(0.7*spacing))
				}
				one.Scale[w], one.Rotation[0], one.Alpha[0], one.Color[w] = -6, 1, 0.98, 1
				scene.Append(one)
			}
		}
	}
	return scene
}
