package chain

import "context"

const methodGTH = "GTH elimination"

// stationary solves an irreducible chain by banded GTH elimination.
func stationary(ctx context.Context, m *Matrix, opt Options) (*Solution, error) {
	n := m.Len()
	low, high := make([]int, n), make([]int, n)
	for i := range n {
		low[i], high[i] = i, i
	}
	for i := range n {
		for j := range m.Row(i) {
			low[max(i, j)] = min(low[max(i, j)], i, j)
		}
	}
	for i := n - 1; i > 0; i-- {
		low[i-1] = min(low[i-1], low[i])
	}
	for i := range n {
		for j := low[i]; j < i; j++ {
			high[j] = i
		}
	}
	rows := make([][]wide, n)
	for i := range n {
		rows[i] = make([]wide, high[i]-low[i]+1)
		for j, rate := range m.Row(i) {
			rows[i][j-low[i]] = rows[i][j-low[i]].plus(widen(rate))
		}
	}
	for k := n - 1; k > 0; k-- {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		opt.report(methodGTH, 1-float64(k)/float64(n))
		var exit wide
		for _, v := range rows[k][:k-low[k]] {
			exit = exit.plus(v)
		}
		for i := low[k]; i < k; i++ {
			f := rows[i][k-low[i]].over(exit)
			rows[i][k-low[i]] = f
			if f.frac == 0 {
				continue
			}
			row := rows[i][low[k]-low[i]:]
			for j, v := range rows[k][:k-low[k]] {
				row[j] = row[j].plus(f.times(v))
			}
		}
	}
	x := make([]wide, n)
	x[0] = widen(1)
	for k := 1; k < n; k++ {
		for i := low[k]; i < k; i++ {
			x[k] = x[k].plus(x[i].times(rows[i][k-low[i]]))
		}
	}
	return &Solution{P: shares(x), Method: methodGTH, Error: 4 * float64(n) * roundoff, Floor: underflow}, nil
}
