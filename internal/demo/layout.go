package demo

import "github.com/splatbuild/splatbuild/splat"

// The layout, in metres in the world frame. Each box is the free space between
// the surfaces that bound it.
var (
	// RoomBox is the living room. Its window is a closed recess, 0.2 deep, in the wall at the lowest x.
	RoomBox = splat.Box{Min: [3]float64{-3, 0, -2.6}, Max: [3]float64{3, 2.8, 2.6}}
	// Doorway is the opening through the wall between the room and the hall.
	Doorway = splat.Box{Min: [3]float64{1.5, 0, -2.8}, Max: [3]float64{2.7, 2.2, -2.6}}
	// HallBox is the small closed hall behind the doorway.
	HallBox = splat.Box{Min: [3]float64{0.8, 0, -5}, Max: [3]float64{3, 2.8, -2.8}}

	// OpenSpot is on the floor near the middle of the room, half a metre or more from anything.
	OpenSpot = [3]float64{0.5, 0, 0.3}
	// Route runs along the floor from OpenSpot through the doorway into the
	// hall. A capsule 1.6 tall with a radius of 0.2 can walk its straight legs.
	Route = [][3]float64{OpenSpot, {2.1, 0, -1.6}, {2.1, 0, -3.8}}

	// CameraPosition and CameraTarget give the best view of the room, with CameraFOV.
	CameraPosition = [3]float64{1.7, 1.35, 2.3}
	CameraTarget   = [3]float64{-0.6, 1.02, -1.4}
)

// CameraFOV is the vertical field of view of the best view, in degrees.
const CameraFOV = 48
