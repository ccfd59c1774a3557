package event

import (
	"reflect"
	"testing"
)

func TestEveryKindSurvivesJSON(t *testing.T) {
	for _, e := range append(Kinds, Output{Target: Target{Source: "a\"\n"}, Bytes: 1 << 40}) {
		if got, err := Parse(JSON(e)); err != nil || !reflect.DeepEqual(got, e) {
			t.Errorf("%s came back as %+v, %v", JSON(e), got, err)
		}
	}
}
