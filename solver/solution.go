package solver

// Solution describes a run of the exact solver.
type Solution struct {
	States int     `json:"states"` // tangible
	Edges  int     `json:"edges"`
	Method string  `json:"method"`
	Error  float64 `json:"error"` // the largest estimated relative error of a measure
}

// Distribution is the long-run distribution of a place's tokens.
type Distribution struct {
	Place         string    `json:"place"`
	Probabilities []float64 `json:"probabilities"` // of 0, 1, 2, ... tokens
}
