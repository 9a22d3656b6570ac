// Package machine runs one replication of a compiled net.
//
// A [Layout] is what all machines for a program share. A [Machine] has the [State] of a replication,
// which can be saved and restored, and sums up one period of it at a time (period.go). A [Player]
// takes it one step at a time, and can favour what is unlikely (tilt.go, age.go).
//
// There are two ways through an instant. The plain one (instant.go) applies the firing rule step
// by step, and looks only at what a step can affect. The cached one (replay.go) replays the net
// effect of an instant that the plain one has recorded (record.go), after checking the few token
// counts on which that effect depended (condition.go). They use the same random numbers and give
// the same bits, so a result never depends on what a machine has seen before. [Machine.Dump] lists
// the recordings. These instants are never replayed: those in which deadlines tie, those of over 200
// steps, those that start a delay which may be 0, and those that depend on an exact count above 40.
//
// There are two ways to find the next instant, among which a replication chooses by its own
// history alone: a table of the present rates (rates.go, refresh.go), and thinning (thinning.go).
// A net of exponential races alone has loops of its own for both jobs (classic.go).
//
// Its parts are packages of their own: agenda has the deadlines, random the generator, and tokens
// follows tokens for the measures of delay.
package machine
