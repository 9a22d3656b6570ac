package layout

import (
	"image"
	"math"
)

// mostApart is the most lines that are led round each on its own way. Past it they would fill the
// room between the groups, so those that can share a trunk do.
const mostApart = 16

// bundle names the edges that may share a trunk and still be read in only one way: those of one
// kind that all leave one place, or all enter it.
type bundle struct {
	place   int
	toPlace bool
	kind    string
}

// ends gives the transition of an edge, and then its place.
func ends(nodes []Node, e Edge) (transition, place int) {
	if nodes[e.From].Thickness > 0 {
		return e.From, e.To
	}
	return e.To, e.From
}

func bundleOf(nodes []Node, e Edge) bundle {
	_, place := ends(nodes, e)
	return bundle{place, (place == e.To) != e.Returns, e.Kind}
}

// trunks counts the bundles of several edges between groups, if there are edges enough to bundle.
func trunks(nodes []Node, edges []Edge) int {
	sizes, count := map[bundle]int{}, 0
	between := 0
	for _, e := range edges {
		if b := bundleOf(nodes, e); nodes[e.From].Group != nodes[e.To].Group {
			between++
			if sizes[b]++; sizes[b] == 2 {
				count++
			}
		}
	}
	if between <= mostApart {
		return 0
	}
	return count
}

// trunk is the lines of a bundle so far: for each point where another may join them, the points
// from there to the place.
type trunk map[image.Point][]image.Point

// add takes in a path from a transition. Its ends are left out, where the arrowheads are.
func (t trunk) add(path []image.Point) {
	for k := straightEnd; k < len(path)-straightEnd; k++ {
		if t[path[k]] == nil {
			t[path[k]] = path[k:]
		}
	}
}

// nearest is the point of the trunk that is nearest to p, or else the place.
func (t trunk) nearest(p, place image.Point) image.Point {
	best, least := place, math.MaxInt
	for q := range t {
		d := q.Sub(p)
		// The map has no order, so ties go to the upper left.
		if far := d.X*d.X + d.Y*d.Y; far < least || far == least && (q.Y < best.Y || q.Y == best.Y && q.X < best.X) {
			best, least = q, far
		}
	}
	return best
}

// joins reports whether a line that comes to a point with some heading merges there, turning by at
// most a right angle towards the place.
func (t trunk) joins(at image.Point, heading int) bool {
	rest := t[at]
	return rest != nil && point(rest[1].Sub(at)).dot(point(headings[heading])) >= 0
}
