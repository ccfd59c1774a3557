//go:build amd64 || arm64

package chain

// closestVector needs AVX2 or NEON.
//
//go:noescape
func closestVector(w *window, last, weights *Item) uint32
