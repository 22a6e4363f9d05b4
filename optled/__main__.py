from optled.cli import main

main()
