C     A JOB THAT ONLY COMPUTES: CHOLESKY FACTORS IN A DUMMY ARRAY, HEAT
C     DIFFUSING IN A PLATE, AND A PENDULUM STEPPED THROUGH AN EXTERNAL.
      DIMENSION G(240,240), T(120,120), V(2)
      EXTERNAL SWING
      NPASS = 30
      TRACE = 0.
      DO 20 N = 1, NPASS
      DO 10 J = 1, 240
      DO 10 I = 1, 240
   10 G(I,J) = FLOAT(MIN0(I,J) + N)
      CALL CHOLES (G, 240)
   20 TRACE = TRACE + G(240,1)
      DO 30 J = 1, 120
   30 T(1,J) = 100.
      DO 50 N = 1, 100*NPASS
      DO 40 J = 2, 119
      DO 40 I = 2, 119
   40 T(I,J) = .2*(T(I,J) + T(I,J-1) + T(I,J+1) + T(I+1,J) + T(I-1,J))
   50 CONTINUE
      V(1) = 1.
      DO 60 N = 1, 70000*NPASS
   60 CALL HEUN (SWING, V, 2, 1.E-4)
      WRITE (6,70) TRACE, T(20,60), V(1)
   70 FORMAT (1P3E16.7)
      END
      SUBROUTINE CHOLES (G, N)
      DIMENSION G(N,N)
      DO 30 J = 1, N
      IF (J .EQ. 1) GO TO 15
      DO 10 K = 1, J - 1
      DO 10 I = J, N
   10 G(I,J) = G(I,J) - G(J,K)*G(I,K)
   15 ROOT = SQRT(G(J,J))
      DO 20 I = J, N
   20 G(I,J) = G(I,J)/ROOT
   30 CONTINUE
      END
      SUBROUTINE HEUN (RATES, V, N, DT)
      DIMENSION V(N), AHEAD(8), EARLY(8), AFTER(8)
      CALL RATES (V, EARLY)
      DO 10 I = 1, N
   10 AHEAD(I) = V(I) + DT*EARLY(I)
      CALL RATES (AHEAD, AFTER)
      DO 20 I = 1, N
   20 V(I) = V(I) + .5*DT*(EARLY(I) + AFTER(I))
      END
      SUBROUTINE SWING (V, RATE)
      DIMENSION V(2), RATE(2)
      RATE(1) = V(2)
      RATE(2) = V(1)*(V(1)**2/6. - 1.)
      END
