//go:build !amd64 && !arm64

package chain

var closestVector = closestPortable
