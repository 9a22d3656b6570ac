package marking

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTableAgreesWithMap(t *testing.T) {
	for _, width := range []int{0, 1, 3, 17, 150} {
		r := rand.New(rand.NewPCG(1, uint64(width)))
		table, numbers, all := NewTable(width), map[string]int{}, [][]int32{}
		for round := range 6000 {
			m := make([]int32, width)
			for range min(width, 2) {
				m[r.IntN(width)] = r.Int32N(math.MaxInt32) >> r.IntN(32) >> max(0, 30-round/100)
			}
			want, known := numbers[fmt.Sprint(m)]
			if _, found := table.Find(m); found != known {
				t.Fatalf("width %d: Find(%v) = %v", width, m, found)
			}
			if !known {
				want, all = len(all), append(all, m)
				numbers[fmt.Sprint(m)] = want
			}
			if i, added := table.Add(m); i != want || added == known {
				t.Fatalf("width %d: Add(%v) = %d, %v; want %d, %v", width, m, i, added, want, !known)
			}
		}
		got := make([]int32, width)
		for i, m := range all {
			table.Get(i, got)
			if found := table.AddAfter(table.Key(i), max(-1, i+2-r.IntN(14))); !slices.Equal(got, m) || found != i {
				t.Fatalf("width %d: marking %d is %v and found at %d, want %v", width, i, got, found, m)
			}
		}
	}
}

func ExampleTable() {
	table := NewTable(2)
	fmt.Println(table.Add([]int32{1, 0}))
	fmt.Println(table.Add([]int32{0, 70000}))
	fmt.Println(table.Add([]int32{1, 0}))
	// Output:
	// 0 true
	// 1 true
	// 0 false
}
