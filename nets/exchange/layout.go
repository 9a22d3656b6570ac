package exchange

import (
	"slices"

	"github.com/tpn/tpn/petri"
)

// cell is a position on a grid.
type cell struct{ column, row int }

// layOut gives each node a cell of its own, so that tokens mostly flow from left to right. A
// node's layer is its distance from where tokens start, and its row is the first free one from
// that of the node that leads to it. The time is linear in the size of the net.
func layOut(net *petri.Net) (places, transitions []cell) {
	next, roots := flow(net)
	cells, placed := make([]cell, len(next)), make([]bool, len(next))
	var free []int // the first free row of each column
	put := func(node, column, row int) {
		for len(free) <= column {
			free = append(free, 0)
		}
		cells[node], placed[node] = cell{column, max(row, free[column])}, true
		free[column] = cells[node].row + 1
	}
	top := 0 // each part of the net starts below the one before
	for _, root := range roots {
		if placed[root] {
			continue
		}
		column, bottom := 0, top
		if root < len(net.Places) {
			column = 1
		}
		put(root, column, top)
		for queue := []int{root}; len(queue) > 0; queue = queue[1:] {
			from := cells[queue[0]]
			bottom = max(bottom, from.row+1)
			for _, node := range next[queue[0]] {
				if !placed[node] {
					put(node, from.column+1, from.row)
					queue = append(queue, node)
				}
			}
		}
		top = bottom
	}
	return cells[:len(net.Places)], cells[len(net.Places):]
}

// flow numbers the places and then the transitions. It gives the nodes that get each node's
// tokens, and all nodes in the order in which they suit as the start of a drawing.
func flow(net *petri.Net) (next [][]int, roots []int) {
	index := map[string]int{}
	var sources, marked, rest []int
	for i, p := range net.Places {
		index[nfc(p.Name)], rest = i, append(rest, i)
		if p.Tokens != "" && p.Tokens != "0" {
			marked = append(marked, i)
		}
	}
	next = make([][]int, len(net.Places)+len(net.Transitions))
	for i, t := range net.Transitions {
		node := len(net.Places) + i
		if rest = append(rest, node); len(t.In) == 0 {
			sources = append(sources, node)
		}
		for _, arc := range t.Out {
			next[node] = append(next[node], index[nfc(arc.Place)])
		}
		for _, arc := range t.In {
			place := index[nfc(arc.Place)]
			next[place] = append(next[place], node)
		}
	}
	return next, slices.Concat(sources, marked, rest)
}
