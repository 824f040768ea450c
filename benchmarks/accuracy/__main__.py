from benchmarks.accuracy.one_step import main

main()
