// Package alloc makes the large arrays that scenes live in.
package alloc

import "unsafe"

// hugeFrom is the size from which an array is worth huge pages.
const hugeFrom = 4 << 20

// Number is an element type without pointers.
type Number interface {
	~int8 | ~uint8 | ~int16 | ~uint16 | ~int32 | ~uint32 | ~int64 | ~uint64 | ~float32 | ~float64
}

// Make returns n zeros, on huge pages where the system has them: faulting in
// 4 KB pages costs more than decoding a PLY into them.
func Make[T any](n int) []T {
	values := make([]T, n)
	if memory := memoryOf(values); len(memory) >= hugeFrom {
		adviseHuge(memory)
	}
	return values
}

// Reuse returns n values to be overwritten: in old's memory if that is large
// enough, or else in new memory with room for at least capacity.
func Reuse[T any](old []T, n, capacity int) []T {
	if cap(old) < n {
		old = Make[T](max(n, capacity))
	}
	return old[:n]
}

// Bytes returns the memory of values. Every supported CPU is little-endian.
func Bytes[T Number](values []T) []byte { return memoryOf(values) }

func memoryOf[T any](values []T) []byte {
	var zero T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(zero)))
}
