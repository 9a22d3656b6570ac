package randomnet

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/tpn/tpn/petri"
)

func TestNetsCompileAndRepeat(t *testing.T) {
	for _, family := range Families {
		for seed := range uint64(100) {
			net := New(family, seed)
			if _, err := petri.Compile(net, nil); err != nil {
				t.Fatalf("%s: %v", net.Name, err)
			}
			if !reflect.DeepEqual(net, New(family, seed)) {
				t.Fatalf("%s differs from call to call", net.Name)
			}
		}
	}
}

func ExampleNew() {
	fmt.Println(New(Constant, 7).Name)
	// Output: constant-7
}
