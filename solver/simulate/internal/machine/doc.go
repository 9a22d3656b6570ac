// Package machine runs one replication of a compiled net.
//
// A [Layout] is what all machines for a program share. A [Machine] has the [State] of a replication,
// which can be saved and restored, and sums up one period of it at a time (period.go).
//
// There are two ways through an instant. The plain one (instant.go) applies the firing rule step
// by step, and looks only at what a step can affect. The cached one (replay.go) replays the net
// effect of an instant that the plain one has recorded, after checking the few token counts on
// which that effect depended. They use the same random numbers and give the same bits, so a
// result never depends on what a machine has seen before.
//
// There are two ways to find the next instant, among which a replication chooses by its own
// history alone: a table of the present rates (rates.go), and thinning (thinning.go). A net of
// exponential races alone has loops of its own for both jobs (classic.go).
package machine
