package ledger

import (
	"crypto/sha256"
	"fmt"
	"reflect"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// fill gives every field below v a value of its own, so that a field added to Record without the codec shows.
func fill(v reflect.Value, next *int) {
	*next++
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			fill(v.Field(i), next)
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fallthrough
	case reflect.Array:
		for i := range v.Len() {
			fill(v.Index(i), next)
		}
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), next)
	case reflect.String:
		v.SetString(fmt.Sprint(*next))
	case reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(-*next).Convert(v.Type()))
	}
}

func fullRecord() *Record {
	var r Record
	fill(reflect.ValueOf(&r).Elem(), new(int))
	return &r
}

func TestEveryFieldOfARecordIsStored(t *testing.T) {
	data := encodeRecord(fullRecord())
	if diff := cmp.Diff(fullRecord(), decodeRecord(data)); diff != "" {
		t.Error(diff)
	}
	if got := fmt.Sprintf("%d %.8x", recordVersion, sha256.Sum256(data)); got != "1 78d4c06844f4a8d8" {
		t.Errorf("the stored form is now %s: raise recordVersion, and keep reading the old one", got)
	}
	for n := range len(data) {
		if decodeRecord(data[:n]) != nil {
			t.Fatalf("the first %d of %d bytes decode", n, len(data))
		}
	}
}

func FuzzRecord(f *testing.F) {
	f.Add(encodeRecord(fullRecord()))
	f.Fuzz(func(t *testing.T, data []byte) {
		if r := decodeRecord(data); r != nil && decodeRecord(encodeRecord(r)) == nil {
			t.Error("a record that was read cannot be stored")
		}
	})
}
