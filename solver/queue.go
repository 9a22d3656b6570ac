package solver

// Derivation describes the use of a formula.
type Derivation struct {
	Formula string `json:"formula"`
	Exact   bool   `json:"exact"`
}

// Share compares what a traffic class gets of the channel with what its weight promises.
type Share struct {
	Class      string  `json:"class"`
	Demand     float64 `json:"demand"`
	Guaranteed float64 `json:"guaranteed"`
	Achieved   float64 `json:"achieved"`
	HeldBack   bool    `json:"held_back"`
}
