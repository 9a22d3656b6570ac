package formula

import (
	"context"
	"fmt"
	"math"
)

// merging is the approximation of Melikov and Jafar-zade, equations 10 to 16. For each length i of
// the low queue, the high queue is an M/M/1/K queue at load θi, and the lengths i then form a
// birth and death chain.
//
// The weights of that chain span far more than a float can, so they are kept as logarithms and the
// sums are rescaled to the largest so far. The relative error is near 1e-16 times the largest
// logarithm times the square root of the capacity.
func merging(ctx context.Context, p *problem) ([]outcome, error) {
	high, low := p.Flows[0], p.Flows[1]
	const total, highFull, highRoom, highMean, highBusy, highQueue, lowLost, lowKept, lowMean, lowBusy, lowQueue, sums = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11
	var sum [sums]float64
	weight, birth := 0.0, 0.0 // logarithms; the weight is relative to the largest so far
	for i := 0; i <= int(low.Capacity) && !math.IsInf(birth, -1); i++ {
		if i%(1<<16) == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		jump := p.System.Jump(0, i)
		if !(jump >= 0 && jump <= 1) {
			return nil, fmt.Errorf("the probability of a jump is %v when n2 = %d; it must lie between 0 and 1", jump, i)
		}
		g := truncatedGeometric(high.Load()+low.Load()*jump, high.Capacity)
		if i > 0 {
			weight += birth - g.logEmpty
		}
		if weight > 0 {
			for j := range sum {
				sum[j] *= math.Exp(-weight)
			}
			weight = 0
		}
		stays := (1-jump)*g.room + g.full
		terms := [sums]float64{total: 1, highFull: g.full, highRoom: g.room, highMean: g.mean, highBusy: g.busy, highQueue: g.queue, lowKept: 1, lowMean: float64(i)}
		if i > 0 {
			terms[lowBusy], terms[lowQueue] = math.Exp(g.logEmpty), float64(i-1)+g.busy
		}
		if i == int(low.Capacity) {
			terms[lowLost], terms[lowKept] = stays, jump*g.room
		}
		for j, term := range terms {
			sum[j] += math.Exp(weight) * term
		}
		birth = math.Log(low.Load() * stays)
	}
	class := func(class, lost, kept, mean, busy, queue int) outcome {
		f := p.Flows[class]
		o := outcome{drop: sum[lost] / sum[total], busy: sum[busy] / sum[total], queue: sum[queue] / sum[total]}
		o.throughput, o.delay = o.busy/f.Mean, sum[mean]/(f.Rate*sum[kept])
		return o
	}
	return []outcome{class(0, highFull, highRoom, highMean, highBusy, highQueue), class(1, lowLost, lowKept, lowMean, lowBusy, lowQueue)}, nil
}

// geometric describes a count from 0 to a capacity whose probabilities go as θ^k.
type geometric struct {
	logEmpty, busy float64 // log P(0), and 1 - P(0)
	full, room     float64 // P(capacity), and 1 - P(capacity)
	mean, queue    float64 // the mean, and the mean of what is past 1
}

// truncatedGeometric is equation 10, in a form without cancellation at θ near 1 or overflow far from it.
func truncatedGeometric(theta, capacity float64) geometric {
	switch {
	case capacity == 0:
		return geometric{full: 1}
	case theta == 0:
		return geometric{room: 1}
	}
	// Seen from its likelier end, the probabilities fall as e^(-t k).
	t := math.Abs(math.Log(theta))
	near := 1 / mass(t, capacity+1)
	logNear, logFar := math.Log(near), math.Log(near)-t*capacity
	notFar := mass(t, capacity) * near
	notNear := math.Exp(-t) * notFar
	if theta <= 1 {
		// A busy queue, less the packet in service, is a like count with one place fewer.
		return geometric{logNear, notNear, math.Exp(logFar), notFar, distance(t, capacity+1), notNear * distance(t, capacity)}
	}
	return geometric{logFar, notFar, near, notNear, capacity - distance(t, capacity+1), notFar * (capacity - 1 - distance(t, capacity))}
}

// mass is the sum of e^(-t k) for k from 0 to n - 1.
func mass(t, n float64) float64 {
	if t == 0 {
		return n
	}
	return math.Expm1(-t*n) / math.Expm1(-t)
}

// distance is the mean of k from 0 to n - 1 under the weights e^(-t k).
func distance(t, n float64) float64 {
	if t*n > 0.1 {
		return 1/math.Expm1(t) - n/math.Expm1(t*n)
	}
	// The poles 1/t of the two terms cancel, and this series of the rest is good to 1e-16.
	rest := func(x float64) float64 { return -0.5 + x*(1.0/12-x*x*(1.0/720-x*x*(1.0/30240-x*x/1209600))) }
	return rest(t) - n*rest(t*n)
}
