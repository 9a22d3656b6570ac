package layout

import "math"

// Point is a position, a direction or a size.
type Point struct{ X, Y float64 }

// Add gives p + q.
func (p Point) Add(q Point) Point { return Point{p.X + q.X, p.Y + q.Y} }

// Sub gives p - q.
func (p Point) Sub(q Point) Point { return Point{p.X - q.X, p.Y - q.Y} }

// Scale gives k p.
func (p Point) Scale(k float64) Point { return Point{k * p.X, k * p.Y} }

// Length is the distance from the origin.
func (p Point) Length() float64 { return math.Sqrt(p.dot(p)) }

// Unit has the direction of p and length 1, unless p is zero.
func (p Point) Unit() Point { return p.Scale(1 / max(p.Length(), 1e-9)) }

// Toward goes a distance from p in the direction of q.
func (p Point) Toward(q Point, distance float64) Point { return p.Add(q.Sub(p).Unit().Scale(distance)) }

func (p Point) dot(q Point) float64   { return p.X*q.X + p.Y*q.Y }
func (p Point) cross(q Point) float64 { return p.X*q.Y - p.Y*q.X }
func (p Point) normal() Point         { return Point{p.Y, -p.X}.Unit() }

// distance is that from p to the segment from a to b.
func (p Point) distance(a, b Point) float64 {
	d := b.Sub(a)
	t := min(1, max(0, p.Sub(a).dot(d)/max(d.dot(d), 1e-9)))
	return p.Sub(a.Add(d.Scale(t))).Length()
}

// crosses reports whether each segment has its ends on opposite sides of the other.
func crosses(a, b, c, d Point) bool {
	u, v := b.Sub(a), d.Sub(c)
	return u.cross(c.Sub(a))*u.cross(d.Sub(a)) < 0 && v.cross(a.Sub(c))*v.cross(b.Sub(c)) < 0
}

// Rect is a rectangle. The zero Rect is empty.
type Rect struct{ Min, Max Point }

func around(centre, size Point) Rect {
	return Rect{centre.Sub(size.Scale(0.5)), centre.Add(size.Scale(0.5))}
}

// Centre is the middle of r.
func (r Rect) Centre() Point { return r.Min.Add(r.Max).Scale(0.5) }

// Size is the width and height of r.
func (r Rect) Size() Point { return r.Max.Sub(r.Min) }

// Shift moves r.
func (r Rect) Shift(by Point) Rect { return Rect{r.Min.Add(by), r.Max.Add(by)} }

// Grow adds a margin on every side.
func (r Rect) Grow(by float64) Rect { return Rect{r.Min.Sub(Point{by, by}), r.Max.Add(Point{by, by})} }

// Union is the least rectangle that holds both.
func (r Rect) Union(s Rect) Rect {
	switch {
	case r == Rect{}:
		return s
	case s == Rect{}:
		return r
	}
	return Rect{Point{min(r.Min.X, s.Min.X), min(r.Min.Y, s.Min.Y)}, Point{max(r.Max.X, s.Max.X), max(r.Max.Y, s.Max.Y)}}
}

func (r Rect) holds(p Point) bool {
	return p.X >= r.Min.X && p.X <= r.Max.X && p.Y >= r.Min.Y && p.Y <= r.Max.Y
}

// overlap is the area that r and s share.
func (r Rect) overlap(s Rect) float64 {
	if r.Max.X <= s.Min.X || s.Max.X <= r.Min.X || r.Max.Y <= s.Min.Y || s.Max.Y <= r.Min.Y {
		return 0
	}
	return (min(r.Max.X, s.Max.X) - max(r.Min.X, s.Min.X)) * (min(r.Max.Y, s.Max.Y) - max(r.Min.Y, s.Min.Y))
}

// clip gives the part of the segment from a to b that lies in r, as fractions of the way. There is
// none unless enter < leave. The method is that of Liang and Barsky.
func (r Rect) clip(a, b Point) (enter, leave float64) {
	enter, leave = 0, 1
	for _, axis := range [2][4]float64{{a.X, b.X, r.Min.X, r.Max.X}, {a.Y, b.Y, r.Min.Y, r.Max.Y}} {
		from, by, low, high := axis[0], axis[1]-axis[0], axis[2], axis[3]
		if by != 0 {
			s, t := (low-from)/by, (high-from)/by
			enter, leave = max(enter, min(s, t)), min(leave, max(s, t))
		} else if from < low || from > high {
			return 1, 0
		}
	}
	return enter, leave
}

// covers is the length of the segment from a to b that lies in r.
func (r Rect) covers(a, b Point) float64 {
	if a.X < r.Min.X && b.X < r.Min.X || a.X > r.Max.X && b.X > r.Max.X || a.Y < r.Min.Y && b.Y < r.Min.Y || a.Y > r.Max.Y && b.Y > r.Max.Y {
		return 0 // as for most, and far sooner than clip finds it
	}
	enter, leave := r.clip(a, b)
	return max(0, leave-enter) * b.Sub(a).Length()
}
