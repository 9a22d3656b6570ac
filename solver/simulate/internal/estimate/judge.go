package estimate

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tpn/tpn/solver"
	"github.com/tpn/tpn/solver/internal/assemble"
)

// Judge gives formulas their intervals and statuses. It is not safe for concurrent use.
type Judge struct {
	confidence float64
	students   map[studentKey]float64
	estimates  []solver.Estimate // scratch
	values     []float64
}

type studentKey struct {
	tail float64
	n    int
}

// NewJudge makes a judge whose intervals have the given level.
func NewJudge(confidence float64) *Judge {
	return &Judge{confidence: confidence, students: map[studentKey]float64{}}
}

// Student is the number of standard errors that the mean of n observations exceeds with this probability.
func (j *Judge) Student(tail float64, n int) float64 {
	key := studentKey{tail, n}
	if _, ok := j.students[key]; !ok {
		j.students[key] = math.Inf(1)
		if n > 1 {
			j.students[key] = -distuv.StudentsT{Sigma: 1, Nu: float64(n - 1)}.Quantile(tail)
		}
	}
	return j.students[key]
}

// HalfWidth is that of Student's interval.
func (j *Judge) HalfWidth(st Statistic) float64 {
	return j.Student((1-j.confidence)/2, len(st.Deviations)) * st.StandardError()
}

// Positive reports whether a statistic is above 0, with the given chance of saying so by accident.
func (j *Judge) Positive(st Statistic, chance float64) bool {
	return st.Value > j.Student(chance, len(st.Deviations))*st.StandardError()
}

// Verdict is an estimate with the reason for any doubt that goes beyond the width of its interval.
type Verdict struct {
	solver.Estimate
	Doubt string
}

// Verdict gives a formula its value, interval and status. The half-width has two parts, which add
// as squares: the spread of the observations, by the delta method, and the allowance for what they
// seldom sampled. The value is ok if that is within the precision, and no statistic is distrusted.
func (j *Judge) Verdict(f Formula, precision float64) Verdict {
	p, v := j.evaluate(f)
	if !v.Status.HasValue() {
		return v
	}
	spread, allowance := 0.0, 0.0
	for _, e := range f.experiments() {
		spread, allowance = math.Hypot(spread, j.spread(p, e)), math.Hypot(allowance, p.allowance(e, 1))
	}
	if math.IsNaN(spread) || math.IsInf(spread, 0) {
		return Verdict{Estimate: solver.None(solver.Undefined)}
	}
	if v.Value == 0 && spread == 0 && p.restsOnUnseen() {
		return Verdict{Estimate: solver.Estimate{Status: solver.Unseen}}
	}
	v.Doubted = v.Doubt != ""
	half := max(math.Hypot(spread, allowance)+v.Error, Rounding*math.Abs(v.Value))
	if half > precision*p.size() {
		v.Status = solver.Imprecise
		if v.Doubt == "" && allowance > spread {
			v.Doubt = p.mainDoubt()
		}
	}
	v.Error, v.Interval = 0, &solver.Interval{Low: v.Value - half, High: v.Value + half}
	if !f.signed {
		v.Interval.Low = max(v.Interval.Low, 0)
	}
	return v
}

// Shortfall is the factor by which the work of one experiment falls short of a precision. It is 0
// for a formula that has no interval, and for one whose allowance is out of reach: no run that is
// larger by an affordable factor would bring it within the precision.
func (j *Judge) Shortfall(f Formula, e Experiment, precision, affordable float64) float64 {
	v := j.Verdict(f, precision)
	if v.Interval == nil {
		return 0
	}
	p, plain := j.evaluate(f)
	room := max(precision*p.size()-plain.Error, precision*p.size()/2)
	others := 0.0
	for _, other := range f.experiments() {
		if other != e {
			others = math.Hypot(others, math.Hypot(j.spread(p, other), p.allowance(other, 1)))
		}
	}
	room = max(math.Sqrt(max(room*room-others*others, 0)), room/2)
	spread, allowance := j.spread(p, e), p.allowance(e, 1)
	if spread == 0 && allowance == 0 {
		return 0
	}
	factor := math.Pow(math.Hypot(spread, allowance)/room, 2)
	if factor <= 1 || allowance < room/2 {
		return factor
	}
	for scale := math.Sqrt2; scale <= affordable; scale *= math.Sqrt2 {
		if math.Hypot(spread/math.Sqrt(scale), p.allowance(e, scale)) <= room {
			return scale
		}
	}
	if p.allowance(e, max(affordable, 1)) < spread {
		return factor // the interval can still be narrowed
	}
	return 0
}

// point is a formula at the values of its statistics. It is good until the next evaluate.
type point struct {
	Formula
	value  float64
	values []float64
}

func (j *Judge) evaluate(f Formula) (point, Verdict) {
	if len(j.values) < len(f.of) {
		j.estimates, j.values = make([]solver.Estimate, len(f.of)), make([]float64, len(f.of))
	}
	var v Verdict
	for _, i := range f.reads {
		st := &f.of[i]
		j.estimates[i] = solver.Estimate{Value: st.Value, Error: st.Slack, Status: st.Status}
		if v.Doubt == "" && st.Status == solver.Imprecise {
			v.Doubt = st.Doubt
		}
	}
	v.Estimate = assemble.Combine(f.eval, f.reads, j.estimates, j.values)
	return point{f, v.Value, j.values}, v
}

// with is the formula's value if one statistic had another.
func (p point) with(i int32, value float64) float64 {
	p.values[i] = value
	moved := p.eval(p.values)
	p.values[i] = p.of[i].Value
	return moved
}

// moved is how far the formula moves with one statistic, or 0 if that leaves it undefined.
func (p point) moved(i int32, by float64) float64 {
	if change := math.Abs(p.with(i, p.of[i].Value+by) - p.value); by != 0 && change < math.Inf(1) {
		return change
	}
	return 0
}

// size is what a half-width is compared with.
func (p point) size() float64 {
	size := math.Abs(p.value)
	for _, i := range p.reads {
		size = max(size, p.moved(i, p.of[i].Scale))
	}
	return size
}

// restsOnUnseen reports whether the formula would move with a statistic that was never seen to.
func (p point) restsOnUnseen() bool {
	for _, i := range p.reads {
		st := &p.of[i]
		unseen := st.Value == 0 && (!st.Certain || st.Allowance != nil && st.Allowance(1) > 0)
		if unseen && (p.moved(i, 1) > 0 || p.moved(i, 1e-6) > 0 || !p.jumps && !p.kinks) {
			return true
		}
	}
	return false
}

// farOut is how many half-widths away a jump or a kink still counts. An estimate that lands on the
// wrong side of one has no spread to show for it.
const farOut = 3

// spread is the half-width that the observations of one experiment give, with differences in place
// of derivatives.
func (j *Judge) spread(p point, e Experiment) float64 {
	reads := p.from(e)
	n := len(p.of[reads[0]].Deviations)
	along := func(observation int, step float64) float64 {
		for _, i := range reads {
			p.values[i] = p.of[i].Value + step*p.of[i].Deviations[observation]
		}
		change := p.eval(p.values) - p.value
		for _, i := range reads {
			p.values[i] = p.of[i].Value
		}
		return change
	}
	// Half of what leaving an observation out would move, so that no denominator comes to 0.
	near := -0.5 / float64(n)
	// The largest deviation is about 2√n standard errors, so this goes some farOut half-widths.
	far := farOut / math.Sqrt(float64(n))
	linear, bend := Statistic{Deviations: make([]float64, n)}, 0.0
	for u := range n {
		linear.Deviations[u] = along(u, near) / near
		for _, step := range [...]float64{far, -far} {
			if p.jumps || p.kinks {
				if rest := math.Abs(along(u, step) - step*linear.Deviations[u]); rest > bend {
					bend = rest
				}
			}
		}
	}
	if !p.jumps {
		bend /= farOut
	}
	half := max(j.HalfWidth(linear), bend)
	if size := math.Abs(p.value); half < size/4 && p.leansOnFew(reads) {
		return size
	}
	return half
}

// leansOnFew reports whether a formula leans on a statistic that few observations have moved.
// Dividing one such by another can give a spread near 0 that means nothing.
func (p point) leansOnFew(reads []int32) bool {
	const few = 8
	for _, i := range reads {
		if st := &p.of[i]; st.Support > 0 && st.Support < min(len(st.Deviations), few) && p.moved(i, st.Value) > math.Abs(p.value)/10 {
			return true
		}
	}
	return false
}

// allowance is how far the formula could move with what one experiment seldom sampled.
func (p point) allowance(e Experiment, scale float64) (sum float64) {
	for _, i := range p.from(e) {
		sum += p.allowanceOf(i, scale)
	}
	return sum
}

func (p point) allowanceOf(i int32, scale float64) float64 {
	st, reach := &p.of[i], 1.0
	if p.jumps {
		reach = farOut
	}
	sum := p.moved(i, reach*st.Missed/scale)
	if st.Allowance != nil {
		by := reach * st.Allowance(scale)
		sum += max(p.moved(i, by), p.moved(i, -by))
	}
	return sum
}

// mainDoubt is the reason for the largest part of the allowance.
func (p point) mainDoubt() (reason string) {
	largest := 0.0
	for _, i := range p.reads {
		if part := p.allowanceOf(i, 1); part > largest {
			largest, reason = part, p.of[i].Doubt
		}
	}
	if reason == "" {
		return "it turns on an event that no replication met; raise the budget, or use --rare or tpn solve"
	}
	return reason
}
