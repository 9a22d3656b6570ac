package solver

import "slices"

// Solution describes a run of the exact solver.
type Solution struct {
	States int     `json:"states"` // tangible
	Edges  int     `json:"edges"`
	Method string  `json:"method"`
	Error  float64 `json:"error"` // the largest estimated relative error of a measure, and at most 1
	// Truncated lists the places that have no bound of their own, and were given one.
	Truncated []Truncation `json:"truncated,omitempty"`
}

// Truncation is a bound that the solver put on the tokens in a place, or on the occurrences of a
// holding transition. The errors of the estimates include its effect.
type Truncation struct {
	Place string  `json:"place"`
	Bound int     `json:"bound"`
	Edge  float64 `json:"edge"` // the long-run probability of being at the bound
}

// Distribution is the long-run distribution of a place's tokens. That of a truncated place ends
// where not even one digit is sure.
type Distribution struct {
	Place         string    `json:"place"`
	Probabilities []float64 `json:"probabilities"` // of 0, 1, 2, ... tokens
	Errors        []float64 `json:"errors"`        // the estimated absolute error of each
	// Imprecise lists the counts of tokens whose probability missed the tolerance, in rising order.
	Imprecise []int `json:"imprecise,omitempty"`
}

// Of gives the probability of a count of tokens, which must be one that d has.
func (d Distribution) Of(tokens int) Estimate {
	e := Estimate{Value: d.Probabilities[tokens], Status: OK}
	if tokens < len(d.Errors) {
		e.Error = d.Errors[tokens]
	}
	if _, missed := slices.BinarySearch(d.Imprecise, tokens); missed {
		e.Status = Imprecise
	}
	return e
}
