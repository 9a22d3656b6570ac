package chain

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Question asks for the expectation of a reward at a time, or of its integral up to that time.
type Question struct {
	Reward      int // an index of the rewards
	Time        float64
	Accumulated bool
}

// Unanswered is the reply to a question that is out of reach.
var Unanswered = Bounded{math.NaN(), math.Inf(1)}

// Rewards answers questions about rewards, each a finite number from 0 up for every state. One run
// of uniformization serves all times, or for a small chain and a long time, one run of squarings.
// Neither subtracts. A time that neither can reach within the budget is [Unanswered].
//
// Most states of a large chain are often too unlikely to matter. So the first run leaves out the far
// end of the chain while that is so, as fast adaptive uniformization does (Didier and others, 2009), and
// counts all that it loses there as error. Only if that could show in a reply does a second keep it.
func Rewards(ctx context.Context, m *Matrix, start []Mass, rewards [][]float64, questions []Question, opt Options) ([]Bounded, error) {
	const negligible, manyBlocks = 1e-36, 4
	u := uniformize(m, opt.threads())
	if m.Len() > manyBlocks*blockRows {
		u.negligible = negligible
	}
	replies, err := u.answer(ctx, start, rewards, questions, opt)
	for i := 0; i < len(replies) && u.dropped > 0 && err == nil; i++ {
		// This is the most that [limit.reached] and weigh make of it.
		q := questions[i]
		loss := 4 * u.dropped * sum(rewards[q.Reward])
		if q.Accumulated {
			loss *= q.Time
		}
		if q.Time > 0 && !(loss <= opt.tolerance()/64*replies[i].Value) {
			u.negligible, u.dropped = 0, 0
			return u.answer(ctx, start, rewards, questions, opt)
		}
	}
	return replies, err
}

// answer is one run of [Rewards].
func (u *uniformized) answer(ctx context.Context, start []Mass, rewards [][]float64, questions []Question, opt Options) ([]Bounded, error) {
	m := u.m
	opt.Tolerance = opt.tolerance() / 4
	r := &rewarder{u: u, start: start, rewards: rewards, questions: questions, opt: opt, x: spread(m.Len(), start)}
	r.replies, r.means, r.from = slices.Repeat([]Bounded{Unanswered}, len(questions)), make([][]float64, len(rewards)), filled(len(rewards), math.Inf(1))
	r.end = &limit{within: opt.Tolerance, find: func() (*Solution, error) { return LongRun(ctx, m, start, opt) }}
	for _, reward := range rewards {
		r.sizes, r.largest = append(r.sizes, sum(reward)), append(r.largest, slices.Max(reward))
	}
	if r.u.rate == 0 { // nothing moves, so the start is the limit
		r.u.rate, r.steady = 1, &Solution{P: r.x, Error: roundoff * float64(len(start))}
	} else if math.IsInf(r.u.rate, 1) {
		return r.replies, nil
	}
	near, far, most, squaring := r.plan()
	if err := r.tickFor(ctx, near); err != nil || far == nil {
		return r.replies, err
	}
	// The limit may still be near, and then that is the cheapest way.
	if err := r.settle(ctx, int(min(squaring/4, most))); err != nil {
		return nil, err
	}
	if r.steady == nil && !math.IsInf(squaring, 1) {
		return r.replies, r.square(ctx, far)
	}
	for _, i := range far {
		if r.steady != nil {
			r.replies[i], _ = r.reply(questions[i])
		}
	}
	return r.replies, nil
}

// rewarder is one run of Rewards.
type rewarder struct {
	u         *uniformized
	start     []Mass
	rewards   [][]float64
	questions []Question
	replies   []Bounded
	opt       Options
	// sizes and largest have the sum and the largest entry of each reward.
	sizes, largest []float64

	x     []float64 // the distribution after the ticks so far
	ticks int
	// means has the expectation of each reward before each tick, or 0 before the first that counts, in from.
	means [][]float64
	from  []float64

	end    *limit
	steady *Solution // the limit, once x has reached it
}

func (r *rewarder) steps(q Question) float64 { return min(r.u.rate*q.Time, math.MaxFloat64) }

// deviations is how far the Poisson weights reach from their mean before they pass poissonCut.
const deviations = 40

// plan sorts the questions into those that ticks will answer, and the rest. It gives the most ticks
// that may be taken, and the cost in ticks of squaring, which is infinite if that may not be done.
func (r *rewarder) plan() (near, far []int, most, squaring float64) {
	const mostMeans = 1 << 26
	furthest, n := 0.0, r.u.m.Len()
	for _, q := range r.questions {
		steps := r.steps(q)
		furthest = max(furthest, steps)
		if r.from[q.Reward] = min(r.from[q.Reward], steps-deviations*math.Sqrt(steps)); q.Accumulated {
			r.from[q.Reward] = 0
		}
	}
	visits := min(mostVisits, r.opt.left()/2/perTickedVisit)
	most, squaring = min(visits/r.u.visits(), float64(mostMeans/len(r.rewards))), r.u.squaringCost(furthest)
	if squaring > visits || !fits(context.Background(), 3*8*n*n) {
		squaring = math.Inf(1)
	}
	squaring /= r.u.visits()
	for i, q := range r.questions {
		if steps := r.steps(q); steps <= min(most, max(squaring/4, manySteps)) || furthest <= min(most, squaring) {
			near = append(near, i)
		} else {
			far = append(far, i)
		}
	}
	return near, far, most, squaring
}

// tickFor takes ticks until the rest of each Poisson sum would be lost in its rounding.
func (r *rewarder) tickFor(ctx context.Context, open []int) error {
	for margin := 8.0; len(open) > 0; margin *= 1.5 {
		steps := 0.0
		for _, i := range open {
			steps = max(steps, r.steps(r.questions[i]))
		}
		ticks := 1
		if steps > 0 {
			ticks = int(steps + margin*math.Sqrt(steps) + 3*margin)
		}
		if err := r.advance(ctx, ticks, ticks); err != nil {
			return err
		}
		open = slices.DeleteFunc(open, func(i int) (whole bool) {
			r.replies[i], whole = r.reply(r.questions[i])
			return whole
		})
	}
	return nil
}

// advance takes ticks up to the given number, out of a planned total, or until the limit is reached.
func (r *rewarder) advance(ctx context.Context, to, planned int) error {
	for ; r.ticks < to && r.steady == nil; r.ticks++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		if r.ticks%32 == 0 {
			r.opt.report(methodUniformization, float64(r.ticks)/float64(planned))
			if r.ticks > 0 && planned > manySteps && r.end.Solution == nil && still(r.u.before(), r.x) {
				if err := r.end.solve(); err != nil {
					return err
				}
			}
			if r.steady = r.end.reached(r.u.after(r.ticks, r.x), r.u.dropped); r.steady != nil {
				return nil
			}
		}
		x := r.x
		if r.ticks > 0 {
			x = x[:min(r.u.live*blockRows, len(x))]
		}
		for k, reward := range r.rewards {
			mean := 0.0
			if float64(r.ticks) >= r.from[k] {
				mean = floats.Dot(x, reward[:len(x)])
			}
			r.means[k] = append(r.means[k], mean)
		}
		r.opt.spend(perTickedVisit * (r.u.visits() + float64(len(r.rewards)*len(r.x))))
		r.x = r.u.tick(r.x)
	}
	return nil
}

// settle ticks until x reaches its limit. It gives up as soon as the distance to the limit shrinks
// too slowly for that to happen within most ticks.
func (r *rewarder) settle(ctx context.Context, most int) error {
	const patience = 5e8 // visits before the first judgement
	if r.steady != nil {
		return nil
	}
	if r.end.Solution == nil {
		if err := r.end.solve(); err != nil {
			return err
		}
	}
	distance := math.Inf(1)
	for next := max(int(patience/r.u.visits()), manySteps, 2*r.ticks); r.ticks < most && r.steady == nil && r.end.Error <= trusted; next *= 2 {
		done := r.ticks
		if err := r.advance(ctx, min(next, most), most); err != nil {
			return err
		}
		now := floats.Distance(r.x, r.end.P, 1)
		// Near 0 only the small entries are left to settle, and the sum cannot tell.
		perTick := math.Log(distance/now) / float64(next-done)
		if now > 1e-6 && perTick*float64(most-next) < math.Log(now/DefaultTolerance) {
			break
		}
		distance = now
	}
	return nil
}

// weigh gives the expectation of a reward under a solution its error.
func (r *rewarder) weigh(s *Solution, reward int, value float64) Bounded {
	return Bounded{value, (s.Error+roundoff*math.Sqrt(float64(len(r.x))))*value + s.Floor*r.sizes[reward]}
}

// reply answers from the ticks so far, and reports whether more of them would change nothing.
func (r *rewarder) reply(q Question) (_ Bounded, whole bool) {
	means, steps, scale := r.means[q.Reward], r.steps(q), 1.0
	// Past the ticks taken, the expectation is that of the limit, or else known only to be in range.
	later := Bounded{0, r.largest[q.Reward]}
	if r.steady != nil {
		later = r.weigh(r.steady, q.Reward, floats.Dot(r.steady.P, r.rewards[q.Reward]))
	}
	known, unknown := 0.0, 1.0 // the part from the means, and the weight of later
	if steps-deviations*math.Sqrt(steps) <= float64(len(means)) {
		known, unknown = poissonSum(means, steps, q.Accumulated)
		if q.Accumulated {
			known, unknown = known/r.u.rate, unknown/r.u.rate
		}
	} else if q.Accumulated {
		known, unknown = sum(means)/r.u.rate, q.Time-float64(len(means))/r.u.rate
	}
	if q.Accumulated {
		scale = q.Time
	}
	rounding := r.u.after(len(means), nil)
	if rounding.Floor = (rounding.Floor + r.u.dropped) * scale; q.Time == 0 {
		rounding.Floor = 0
	}
	b := r.weigh(rounding, q.Reward, known)
	return Bounded{b.Value + unknown*later.Value, b.Error + unknown*later.Error}, r.steady != nil || unknown*later.Error <= b.Error
}

// poissonSum gives the expectation of means[N], or of the sum of the means before N, for a Poisson N.
// What lies past the end of the list is left out, and unknown is its weight.
func poissonSum(means []float64, steps float64, accumulated bool) (known, unknown float64) {
	first, weights := Poisson(steps, poissonCut)
	before := sum(means[:min(first, len(means))])
	for k, w := range weights {
		switch k += first; {
		case k < len(means) && accumulated:
			known, before = known+w*before, before+means[k]
		case k < len(means):
			known += w * means[k]
		case accumulated:
			known, unknown = known+w*before, unknown+w*float64(k-len(means))
		default:
			unknown += w
		}
	}
	return known, unknown
}
