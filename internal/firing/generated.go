package firing

// Incidental reports whether the transition is a branch of a generated net, such as a scheduler's
// step past an empty class. The modeller did not write it, and need not hear that it never fired.
func (t *Transition) Incidental() bool { return t.Explain != nil && t.Busy < 0 }
