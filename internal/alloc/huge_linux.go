package alloc

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func adviseHuge(memory []byte) {
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // only a hint
}

// Borrow is Make for an array that its user frees, and must not touch after
// that. It bypasses the heap, where an array that overlaps any used memory is
// cleared whole, on small pages.
func Borrow[T Number](n int) (values []T, free func()) {
	var zero T
	if size := n * int(unsafe.Sizeof(zero)); size >= hugeFrom {
		memory, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
		if err == nil {
			adviseHuge(memory)
			return unsafe.Slice((*T)(unsafe.Pointer(&memory[0])), n), func() { _ = unix.Munmap(memory) } // it is mapped
		}
	}
	return Make[T](n), func() {}
}
