"""What conventional beamforming adds to the plain form. Column x_k of the unknown X is the beam of user k."""
