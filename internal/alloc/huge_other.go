//go:build !linux

package alloc

func adviseHuge([]byte) {}

// Borrow is Make for an array that its user frees, and must not touch after that.
func Borrow[T Number](n int) (values []T, free func()) { return Make[T](n), func() {} }
