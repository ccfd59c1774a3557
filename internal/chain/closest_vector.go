//go:build amd64 || arm64

package chain

//go:generate go run -C ../../tools/kernels ./chain -out ../../internal/chain/closest_amd64.s -pkg chain

// closestVector needs AVX2 or NEON.
//
//go:noescape
func closestVector(w *window, last, weights *Item) uint32
